static void sift(int *a, int n, int i) {
  for (;;) {
    int left = 2 * i + 1, largest = i;
    if (left < n && a[left] > a[largest]) largest = left;
    if (left + 1 < n && a[left + 1] > a[largest]) largest = left + 1;
    if (largest == i) break;
    int kept = a[i]; a[i] = a[largest]; a[largest] = kept;
    i = largest;
  }
}

// Toanalyze: heap_sort(_, n)
void heap_sort(int *a, int n) {
  for (int i = n / 2 - 1; i >= 0; i--) sift(a, n, i);
  for (int end = n - 1; end > 0; end--) {
    int kept = a[0]; a[0] = a[end]; a[end] = kept;
    sift(a, end, 0);
  }
}
