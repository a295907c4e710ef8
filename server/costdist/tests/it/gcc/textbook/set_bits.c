// Toanalyze: set_bits(A, 3)
//   A[3] ~ uniform(0, 7)
int set_bits(const int *a, int n) {
  int count = 0;
  for (int i = 0; i < n; i++)
    for (int bit = 0; bit < 3; bit++)
      if ((a[i] >> bit) & 1) count++;
  return count;
}
