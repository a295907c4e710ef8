// Toanalyze: drain(_, Head, Tail, n)
//   Head, Tail ~ uniform(0, n - 1)
void drain(int *slots, int head, int tail, int size) {
  while (tail != head) {
    slots[tail] = 0;
    tail = (tail + 1) % size;
  }
}
