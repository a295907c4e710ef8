// Toanalyze: transform(_, N)
//   N ~ uniform(0, 8*n)
void transform(float *x, int n) {
  for (int size = 2; size <= n; size <<= 1)
    for (int start = 0; start < n; start += size)
      for (int k = 0; k < size / 2; k++) x[start + k] += x[start + k + size / 2];
}
