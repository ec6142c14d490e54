long offset(void) {
  return 1;
}
