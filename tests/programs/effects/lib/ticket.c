long ticket(void) {
  static long last;
  return ++last;
}
