// `measure: return` gives the distribution of the returned value, and not of the cost.
// These two are examples of Kirkeby and Rosendahl, "Probabilistic Resource Analysis by Program Transformation".

// Toanalyze: add(X, Y)
//   X, Y ~ uniform(1, n)
//   measure: return
int add(int x, int y) {
  if (x <= 0) return y;
  return add(x - 1, y + 1);
}

// Toanalyze: sum4(A, B, C, D)
//   A, B, C, D ~ uniform(1, 6)
//   measure: return
int sum4(int a, int b, int c, int d) {
  return add(a, add(b, add(c, d)));
}
