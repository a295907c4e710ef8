#include <stddef.h>

struct pair { int x, y; };
struct nest { int a[2]; struct pair p; char text[4]; };

int exact_braces_start_again(int a, int b) {
  struct nest s = { .a = { 1, 2 }, .a[0] = 5, 7, .p.x = b };
  struct nest t = { .a[1] = 4, .p.y = 3, .text = "abc", .a = { a }, .p = { b }, .text = "z" };
  int grid[2][2] = { [1][1] = 9, [0][1] = 8, [1] = { a }, [0] = {} };
  return s.a[1] * 1000 + t.a[1] * 100 + t.p.y * 10 + t.text[2] + t.a[0] + grid[1][1] + grid[0][1] + grid[1][0];
}

int exact_copy_then_member(int a, int b) {
  struct pair from = { a, b };
  struct nest s = { .p = from, .p.x = 1 }, t = { .p.x = 1, .p = from };
  return s.p.y * 100 + t.p.x * 10 + t.p.y;
}

int exact_nested_ranges(int a, int b) {
  struct pair list[4] = { [0 ... 2].y = a, { b } };
  int grid[3][3] = { [0 ... 1][1 ... 2] = b, [1][1] = 7 }, sum = 0;
  for (int i = 0; i < 3; i++) sum = sum * 3 + list[i].x + 2 * list[i].y + grid[i][0] + grid[i][1] + 5 * grid[i][2];
  return sum + list[3].x;
}

static int room(int n) { int size = 1; while (size < n) size *= 2; return size; }

int exact_lengths(int a, int b) {
  int n = a + 2, first[n++], m = n;
  typedef int row[n++];
  char buffer[room(b) + 1], (*rows)[m += 2];
  for (int i = 0, inner[++n]; i < b; i++) m++;
  return n * 100 + m;
}

typedef unsigned small __attribute__((mode(QI)));
typedef int __attribute__((__mode__(__HI__))) half;
enum __attribute__((mode(QI))) tiny { ONE = 1 };
struct modes { int low __attribute__((mode(QI))), high; };
static int narrow(int x __attribute__((mode(QI)))) { return x; }

int exact_modes(int a, int b) {
  small x = a * 100;
  half y = b * 20000;
  enum tiny z = a * 90;
  int plain = a * 100, __attribute__((unused, mode(QI))) w = plain;
  struct modes s = { b * 100, b * 100 };
  return x + y + z + w + plain + s.low + s.high + narrow(a * 70) + sizeof(small) + sizeof(half);
}

typedef int wide __attribute__((aligned(16)));
typedef __attribute__((aligned(32))) char *far;
typedef int lanes __attribute__((vector_size(16)));
struct padded { char c; wide x; };
struct pointed { char c; far p; };
struct __attribute__((packed)) tight { char c; int i; };

int within_aligned_member(int a, int b) { return sizeof(struct padded); }
int within_aligned_pointer(int a, int b) { return sizeof(struct pointed); }
int within_aligned_variable(int a, int b) { _Alignas(64) char c; return __alignof__(c); }
int within_packed_member(int a, int b) { struct tight s; return __alignof__(s.i); }
int exact_aligned_value(int a, int b) { wide x = a; wide *p = &x; return *p + sizeof(wide); }

int exact_beside_vectors(int a, int b) {
  lanes sum = { a, 2, 3, 4 };
  for (int i = 0; i < b; i++) sum += sum;
  return a;
}

extern void absent_hook(void) __attribute__((weak));
extern int absent_value __attribute__((weak));
int within_weak_function(int a, int b) { return absent_hook ? 1 : 2; }
int within_weak_variable(int a, int b) { return &absent_value != NULL; }

int exact_switch_without_braces(int a, int b) {
  int r = 0;
  switch (a) case 1: case 2 ... 3: r += 1;
  r += 10;
  switch (b) default: if (a > 2) case 0: r += 100; else case 4: case 5: r += 200;
  switch (a) r = 0;
  switch (b) while (r < 150) case 2: r += 70;
  if (a) switch (b) case 1: r++; else r--;
  switch (a) { case 0: if (b) case 1: r += 3; r += 5; break; case 2: switch (b) case 2: break; r = -r; }
  return r;
}

int exact_duff_without_braces(int a, int b) {
  int r = 0;
  switch (a & 1) do { case 0: r += 2; case 1: r++; } while (--b > 0);
  return r;
}
