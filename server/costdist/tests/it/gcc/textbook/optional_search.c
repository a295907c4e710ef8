// Toanalyze: optional_search(A, 3, M)
//   A[3] ~ uniform(1, 3)
//   M ~ uniform(-1, 3)
//   measure: return
int optional_search(const int *a, int n, int least) {
  int place = 1;
  if (least > 0)
    for (int i = 0; i < n && a[i] != 1; i++) place++;
  return place > least ? place : 0;
}
