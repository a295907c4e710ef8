// Toanalyze: remove_zeros(A, n)
//   A[n] ~ bernoulli(p)
int remove_zeros(int *a, int n) {
  int *kept = a;
  for (int *end = a + n, *next = a; next != end; next++)
    if (*next) *kept++ = *next;
  return kept - a;
}
