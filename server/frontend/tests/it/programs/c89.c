static int costdist_add = 2;

int exact_declarations(int a, int b) {
  int r = 0, *none = 0, unset;
  int pair[2] = { 1, 2 };
  char text[] = "abc";
  /* Cost: 4 */
  int last = pair[a & 1] + text[b & 1];
  unset = none ? 1 : 0;
  while (b-- > 0) {
    int inner[1] = { 3 };
    r += inner[0] && a + b;
  }
  switch (a) {
  case 1: r++;
  }
  if (a > 2) tail: r++;
  else if (a < 0 && r < 3) goto tail;
  return r + last + unset;
}
