// Toanalyze: normalise(X)
//   X ~ uniform(1, 2*n)
int normalise(unsigned char x) {
  int shifts = 0;
  while (!(x & 0x80)) { x <<= 1; shifts++; }
  return shifts;
}
