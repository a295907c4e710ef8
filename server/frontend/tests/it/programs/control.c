#include <stdlib.h>

int exact_switch(int a, int b) {
  int r = 0;
  for (int i = 0; i < b; i++) {
    switch (a + i) {
    case 0: r += 1;
    case 1: case 2: r += 2; break;
    default: r += 3;
    case 4: continue;
    case 5 ... 6: { r *= 2; if (b > 4) break; return r; }
    case 7:;
    }
    r++;
  }
  return r;
}

int exact_switch_with_jumps(int a, int b) {
  int r = 0;
  if (b == 6) goto inside;
  switch (a) {
    int unused;
  case 0: r = 1; if (b > 2) goto shared; break;
  case 1: r = 2; break;
  inside: case 2: r += 3;
  shared: r += 4; break;
  }
  switch (r++) {
  case 1: switch (b) { case 0: r = 9; break; default: r--; } break;
  default: r += 2; goto out;
  case 2: case 7: r *= 2;
  case 5: r += 5;
  }
  switch (r += 2) {}
out:
  return r;
}

int exact_duff(int a, int b) {
  int r = 0, n = (a + 3) / 4;
  if (a <= 0) return b;
  switch (a % 4) {
  case 0: do { r += 1;
  case 3:      r += 2;
  case 2:      r += 3;
  case 1:      r += b;
          } while (--n > 0);
  }
  return r;
}

int exact_goto_out(int a, int b) {
  int i, j, r = 0;
  for (i = 0; i < a; i++)
    for (j = 0; j < b; j++) {
      if (i * j == 6) goto done;
      if (i + j == 5) goto next;
      r++;
    next:;
    }
  r = -r;
done:
  r += 100;
  return r;
}

int exact_goto_in(int a, int b) {
  int r = 0;
  if (a > 3) goto middle;
  if (a == 1) goto failed;
  while (r++ < b) {
    r += 2;
  middle:
    r += 1;
  }
  if (b == 2) {
    r = 7;
  failed:
    r *= 3;
  } else
    r--;
  return r;
}

int exact_goto_back(int a, int b) {
  int r = 0;
outer:
  r++;
  if (a < 0) goto end;
inner:
  r += 2;
  if (b-- > 0) goto inner;
  if (a-- > 0) goto outer;
end:
  return r;
}

int exact_goto_tangle(int a, int b) {
  int r = 0;
  if (a & 1) goto second;
first:
  r += 1;
  if (r > 9) return r;
second:
  r += 2;
  if (b > r) goto first;
  if (a > 2) {
  again:
    r += 5;
  } else {
    a = 3;
    if (b) goto again;
  }
  if (r < 6) goto second;
  return -r;
}

static int bump(int *counter) { return ++*counter; }

int exact_short_circuit(int a, int b) {
  int calls = 0, r = 0;
  while (a-- > 0 && (b > 2 || bump(&calls) < 3)) r += a > 2 ? bump(&calls) : (b++, 1);
  if (!b-- || (r += 2, r > 4)) r = -r;
  return r * 10 + (calls ?: 5) + b;
}

static int is_odd(int n);
static int is_even(int n) { int r = n <= 0 ? 1 : is_odd(n - 1); return r; }
static int is_odd(int n) { if (n <= 0) return 0; n--; return is_even(n); }
int exact_mutual(int a, int b) { return is_even(a) + 2 * is_odd(b); }

static void split(int n, int *low, int *high) { *low = n / 2; *high = n - *low; }
int exact_recursion_with_addresses(int a, int b) {
  int low, high;
  if (a < 2) return b;
  split(a, &low, &high);
  for (int i = 0; i < low; i++) b += exact_recursion_with_addresses(high, i);
  return b + exact_recursion_with_addresses(low, 1);
}

struct span { int low, high; };
static int search(const int *sorted, struct span span, int key) {
  int middle = (span.low + span.high) / 2;
  if (span.low > span.high || sorted[middle] == key) return middle;
  if (sorted[middle] < key) span.low = middle + 1;
  else span.high = middle - 1;
  return search(sorted, span, key);
}
int exact_arguments_passed_on(int a, int b) {
  int sorted[] = { 0, 1, 3, 4, 6, 9, 10, 11 };
  return a > 3 ? exact_arguments_passed_on(a - 2, b) : search(sorted + 1, (struct span){ 0, a + 2 }, b);
}

static void require(int holds) { if (!holds) exit(0); }
int halting_exit(int a, int b) {
  int r = 1;
  for (int i = 0; i < a; i++) { require(i != b); r++; }
  r++;
  return r;
}

#define MAX(x, y) ({ __typeof__(x) x_ = (x); __typeof__(y) y_ = (y); x_ > y_ ? x_ : y_; })
#define TWICE(statement) do { statement; statement; } while (0)
#define EACH(i, n) for (int i = 0; i < (n); i++)
int exact_macros(int a, int b) {
  int r = 0;
  EACH(i, MAX(a, b)) if (i & 1) TWICE(r += i); else(r)++;
  return(r);
}

int exact_old_style(a, b)
  register int a;
{
  do a++; while (a < b);
  return a;
}

static int twice(int x) { x *= 2; return x; }
static int count_up(int x) { int r = 0; while (r < x) r++; return r; }
static int apply(int (*f)(int), int x) { return (*f)(x); }
static int (*const table[])(int) = { twice, count_up };
int exact_function_pointers(int a, int b) {
  int (*f)(int) = a > 2 ? twice : &count_up;
  return f(b) + apply(count_up, a) + apply(twice, b) + table[b & 1](3);
}

int exact_comments(int a, int b) {
  // Cost: 3 * a + 10
  int r = 0;
  for (int i = 0; i < b; i++) {
    if (i & 1)
      // Cost: i
      r++;
    // Cost: 2
  }
  return r;
}

// Cost: 12 + 2 * n
int outside_priced(const char *, unsigned char n);
int exact_priced(int a, int b) {
  outside_priced("", a);
  for (int i = 0; i < 2; i++) outside_priced(0, b++ * (a > 0 && b > 0));
  return b;
}

static int (*chosen)(const char *, unsigned char);
static void call_chosen(int n) { chosen("", n++); }
int outside_tabled(const char *, unsigned char);
int exact_priced_through_pointer(int a, int b) {
  chosen = a > 2 ? outside_priced : outside_tabled;
  call_chosen(b);
  return b;
}

#define STEP(n) case n: r += n;
#define STEPS(n) STEP(n) STEP(n + 2) STEP(n + 4) STEP(n + 6) STEP(n + 8) STEP(n + 10) STEP(n + 12) STEP(n + 14)

int exact_long_fall_through(int a, int b) {
  int r = 0;
  switch (a * 13 + b) {
    case 1: r = 7; break;
    STEPS(0) STEPS(16) if (b == 2) break;
    default: STEPS(32) STEPS(48) STEPS(64)
  }
  switch (a * 13 + b) { STEPS(0) STEPS(16) STEPS(32) STEPS(48) STEPS(64) }
  return r;
}

int exact_crossing_jumps(int a, int b) {
  int r = 0;
  if (a == 0) goto one;
  r += 1;
  if (b == 1) goto three;
one:
  r += 2;
  if (a == 2) goto two;
  r += 4;
two:
  if (b == 3) goto four;
three:
  r += 8;
four:
  return r;
}
