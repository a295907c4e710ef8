static int partition(int *a, int low, int high) {
  int pivot = a[high], i = low;
  for (int j = low; j < high; j++)
    if (a[j] < pivot) { int kept = a[i]; a[i++] = a[j]; a[j] = kept; }
  a[high] = a[i];
  a[i] = pivot;
  return i;
}

// Toanalyze: quicksort(_, 0, N - 1)
//   N ~ uniform(0, n - 2)
void quicksort(int *a, int low, int high) {
  if (low >= high) return;
  int place = partition(a, low, high);
  quicksort(a, low, place - 1);
  quicksort(a, place + 1, high);
}
