static void merge(int *a, int *spare, int low, int middle, int high) {
  int i = low, j = middle + 1, k = low;
  while (i <= middle && j <= high) {
    if (a[i] <= a[j]) spare[k++] = a[i++]; else spare[k++] = a[j++];
  }
  while (i <= middle) spare[k++] = a[i++];
  while (j <= high) spare[k++] = a[j++];
  for (i = low; i <= high; i++) a[i] = spare[i];
}

// Toanalyze: merge_sort(_, _, 0, N - 1)
//   N ~ uniform(0, 4*n)
void merge_sort(int *a, int *spare, int low, int high) {
  if (low >= high) return;
  int middle = low + (high - low) / 2;
  merge_sort(a, spare, low, middle);
  merge_sort(a, spare, middle + 1, high);
  merge(a, spare, low, middle, high);
}
