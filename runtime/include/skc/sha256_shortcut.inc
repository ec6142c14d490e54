/* A part of p3l_sha256 in hash.p3l. Text in this folder is no part of a stage's fingerprint, so profiles of the
   stages that call it hold whichever way it runs. */
#ifdef SKC_MAY_HAVE_SHA256_INSTRUCTIONS
if (skc_has_sha256_instructions()) {
  skc_sha256_blocks(hash, bytes, whole);
  skc_sha256_blocks(hash, tail, padded);
  whole = padded = 0;
}
#endif
