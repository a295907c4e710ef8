// Say what is in an array, and bounds become exact average cases.

#include <stdint.h>

// Toanalyze: find(A, n, 0)
//   A[n] ~ uniform(0, 9)
//   cost: iterations
//   at: n = 30
int find(const int *a, int n, int key) {
  for (int i = 0; i < n; i++)
    if (a[i] == key) return i;
  return -1;
}

// Toanalyze: escape(_, Bytes, n)
//   Bytes[n] ~ uniform(0, 255)
//   at: n = 200
int escape(uint8_t *to, const uint8_t *from, int n) {
  int length = 0;
  for (int i = 0; i < n; i++) {
    if (from[i] < 32) to[length++] = '\\';
    to[length++] = from[i];
  }
  return length;
}

// Toanalyze: insertion_sort(A, 6)
//   A[6] ~ permutation
void insertion_sort(int *a, int n) {
  for (int i = 1; i < n; i++) {
    int key = a[i], j = i;
    for (; j > 0 && a[j - 1] > key; j--) a[j] = a[j - 1];
    a[j] = key;
  }
}
