long offset(void) {
  return OFFSET;
}
