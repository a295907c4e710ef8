// Hover a function's name to see how its cost is distributed. Then change a loop.

// Toanalyze: copy_both(_, _, A, _, B)
//   A, B ~ uniform(1, n)
//   at: n = 16
void copy_both(char *to, char *a, int na, char *b, int nb) {
  for (int i = 0; i < na; i++) *to++ = a[i];
  for (int i = 0; i < nb; i++) *to++ = b[i];
}

// The size is a parameter, so the cost is one formula. Hints show the hot loop.
// Toanalyze: multiply(_, _, _, n)
//   at: n = 8
void multiply(int *a, int *b, int *product, int n) {
  for (int row = 0; row < n; row++) {
    for (int column = 0; column < n; column++) {
      int sum = 0;
      for (int k = 0; k < n; k++) {
        sum += a[row * n + k] * b[k * n + column];
      }
      product[row * n + column] = sum;
    }
  }
}

// Toanalyze: sum_pairs(_, N)
//   N ~ uniform(1, n)
//   at: n = 20
//   budget: P(cost > 150) <= 20%
int sum_pairs(const int *a, int n) {
  int sum = 0;
  for (int i = 0; i < n; i++)
    for (int j = 0; j < i; j++)
      sum += a[i] * a[j];
  return sum;
}

// Nothing is said about the array, so the answer is bounds.
// Toanalyze: find(_, N, _)
//   N ~ uniform(1, n)
//   at: n = 12
int find(const int *a, int n, int key) {
  int i = 0;
  while (i < n && a[i] != key) i++;
  return i;
}

// No formula is known, so every input is tried.
// Toanalyze: gcd(A, B)
//   A, B ~ uniform(1, 100)
//   cost: iterations
int gcd(int a, int b) {
  while (b != 0) {
    int rest = a % b;
    a = b;
    b = rest;
  }
  return a;
}

// Put the cursor on this signature, and let the light bulb write its annotation.
void clear(int *cells, int width, int height, int value) {
  for (int y = 0; y < height; y++)
    for (int x = 0; x < width; x++) cells[y * width + x] = value;
}
