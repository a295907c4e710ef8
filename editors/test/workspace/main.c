// Toanalyze: fill(_, N)
//   N ~ uniform(1, n)
//   at: n = 20
void fill(int *a, int n) {
  for (int i = 0; i < n; i++) a[i] = 0;
}

// Toanalyze: twice(_, N)
//   N ~ uniform(1, n)
void twice(int *a, int n) {
  fill(a, n);
  fill(a, n);
}

void bare(int *a, int value, int count) {
  while (count-- > 0) *a++ = value;
}
