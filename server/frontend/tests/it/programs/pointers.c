#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

static void set_all(int count, ...) {
  va_list list;
  va_start(list, count);
  while (count--) *va_arg(list, int *) = 9;
  va_end(list);
}

static void set_next(va_list list) { int *p = va_arg(list, int *); *p = 9; }
static void set_first(int count, ...) { va_list list; va_start(list, count); set_next(list); va_end(list); }

int within_variadic(int a, int b) { set_all(2, &a, &b); return a + b; }
int within_passed_list(int a, int b) { set_first(1, &a); return a; }

int within_assembly_input(int a, int b) { int *q; __asm__("" : "=r"(q) : "0"(&a)); *q = 9; return a; }
int within_assembly_both(int a, int b) { int *q = &a; __asm__("" : [p] "+" "r"(q)); *q = 9; return a; }
int exact_assembly_effects(int a, int b) { __asm__("" : : "r"(a++), "r"(b)); return a + b; }

int within_strtok(int a, int b) {
  char text[] = "a,b,c";
  strtok(text, ",");
  text[3] = ',';
  strtok(0, ",");
  return text[3];
}

int within_printed_count(int a, int b) { char text[16]; sprintf(text, "abc%n", &a); return a; }
int exact_printed_pointer(int a, int b) { char text[32]; sprintf(text, "%p done", &a); return a; }

int exact_string_length(int a, int b) {
  static const char padded[8] = "abc";
  const char *text = a > 2 ? "hello" : padded;
  int r = 0;
  for (size_t i = 0; i < strlen(text); i++) r++;
  return r * 100 + strlen("abcdefg" + (b + 1)) * 10 + strlen(padded + b + 1);
}

int within_inner_zero(int a, int b) { return strlen("ab\0cde" + (a + 1) / 2); }
int within_popcount(int a, int b) { return __builtin_popcount((uint8_t)a) + __builtin_parity(b); }
int within_leading_zeros(int a, int b) { return __builtin_clz((uint8_t)a | 1) + __builtin_clzl((uint8_t)b | 1); }
int within_negative_bits(int a, int b) { return __builtin_popcount(a) + __builtin_ffs(b); }

struct packet { int length, kind; uint8_t data[4]; };

int exact_checksum(int a, int b) {
  struct packet packet = { a, b };
  const uint8_t *p = (const uint8_t *)&packet;
  int sum = 0, rounds = 0;
  for (int i = 0; i < packet.length; i++) { sum += p[i]; rounds++; }
  return rounds * 10 + ((const struct packet *)p)->kind;
}

int exact_byte_steps(int a, int b) {
  struct packet list[3] = { { 1, 2 }, { a, b }, { 5, 6 } };
  struct packet *p = (struct packet *)((char *)list + (a & 1) * sizeof *p);
  p->kind += 10;
  return list[0].kind * 100 + list[1].kind + p[1].length;
}

int within_byte_store(int a, int b) { struct packet s = { a, b }; ((char *)&s)[4] = 7; return s.kind; }
int within_inner_word(int a, int b) { struct packet s = { a, b }; return *(int *)((char *)&s + 4); }

int within_shifted_structure(int a, int b) {
  struct packet list[2] = { { 1, 2 }, { a, b } };
  ((struct packet *)((char *)list + 4))->length = 9;
  return list[0].kind;
}

static void depth(int n, int *out) { int below = 0; if (n > 0) depth(n - 1, &below); *out = below + 2; }
int exact_out_parameter(int a, int b) { int x; depth(a, &x); return x; }

struct span { int low, high; };

static void spread(int n, struct span *out, int *calls) {
  struct span left = { n, 1 }, right = *out;
  ++*calls;
  if (n > 0) { spread(n - 1, &left, calls); spread(n - 2, &right, calls); spread(n - 3, out, calls); }
  out->low += left.high;
  out->high += right.low - left.low;
}

int exact_out_structure(int a, int b) {
  struct span s = { a, b };
  int calls = 0;
  spread(a, &s, &calls);
  return s.low * 7 + s.high + calls;
}

static int odd(int n, int *out);
static int even(int n, int *out) { int mine = n, r = n > 0 ? odd(n - 1, &mine) : 0; *out += mine; return r; }
static int odd(int n, int *out) { int r = even(n - 1, out); *out += r; return *out; }
int exact_mutual_loans(int a, int b) { int r = even(a, &b); return r * 100 + b; }

static int twice(int n, int *p, int *q) { int x = n; *p += 1; if (n > 0) twice(*q % 2 + n - 2, &x, &x); return *q += x; }
int exact_lent_twice(int a, int b) { return twice(a, &b, &b); }

static void both(int n, int *near, int *far) { int x = n; if (n > 0) both(n - 1, &x, near); *near += x; *far += 3; }
int within_two_generations(int a, int b) { int x = 0; both(a, &x, &b); return x + b; }

static int *given(int n, int *p) { int x = n; if (n > 0) { *given(n - 1, &x) += 5; *p += x; } return p; }
int within_returned_loan(int a, int b) { given(a, &b); return b; }

static uint8_t bytes[16];

int within_alignment(int a, int b) {
  uint8_t *p = bytes + a + 1;
  int rounds = 0;
  while (((uintptr_t)p & 3) && rounds < 8) { *p++ = 0; rounds++; }
  return rounds;
}

int exact_wrapped_offset(int a, int b) {
  static const uint8_t digits[20] = { 3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9, 3, 2, 3, 8, 4 };
  unsigned long gap = (unsigned long)a - b;
  const uint8_t *p = digits + 8, *end = p + gap, *mirror = p - gap;
  int sum = p[gap] + 10 * *mirror;
  while (p < end) sum += *p++;
  p += gap;
  return 100 * sum + (int)(p - digits);
}
