// Toanalyze: fill(_, N)
//   N ~ uniform(1, 10)

// Toanalyze: fill(_, N)
//   N ~ uniform(1, 3*n)
//   at: n = 150
void fill(int *a, int n) {
  for (int i = 0; i < n; i++) a[i] = 0;
}

// clangd objects to this.
int broken(void) { return undeclared; }
