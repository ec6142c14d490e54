#pragma once
enum { one = 1 };
