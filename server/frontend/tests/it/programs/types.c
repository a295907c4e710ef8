#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

typedef int T;
typedef unsigned char byte;
enum colour { RED = -1, GREEN, BLUE = GREEN + 4, LAST };
typedef enum { OFF, ON } state;

int exact_narrow(int a, int b) {
  byte x = a * 60;
  int8_t y = b * 50;
  uint16_t z = -a;
  bool flag = b & 2;
  x += y; y >>= 1; z *= 3; flag++;
  return x + y + z + flag + (short)(z << 3) + (char)200;
}

int exact_unsigned(int a, int b) {
  unsigned u = a;
  size_t n = b;
  state s = a;
  int r = (u < 4) + 2 * (a < 4u) + 4 * (n - 2 > 3) + 8 * (-1L < u) + 16 * (s > 1);
  r += (u - b) % 7 + (~u >> 29) + (-u / 1000000000) + (int)(n * 0x100000001 >> 33) % 5;
  for (u = 3; u < 5; u += -1) r++;
  return r + (int)(long)(0xFFFFFFFF + a) % 9;
}

int exact_division(int a, int b) { return b ? a / b * 100 + a % b * 10 + (a >> 1) + (~a & 5 | b ^ 2) + abs(a) : 0; }

int exact_ambiguous(int a, int b) {
  int *p = &a, r = (T)*p + (T)-b + ((a)&b) + (a)*(b) + (p[0])-b + sizeof(T) * 2 + sizeof (a) - 1;
  T *q = p, (c) = 2;
  {
    int T = 3;
    T * b;
    r += (T)*b + (T)-1 + sizeof(T);
    r += !b++ + -c--;
  }
  {
    typedef short a;
    r += (a)-70000 + *q;
  }
  return r + b + c;
}

struct padded { char c; double d; short s[3]; unsigned bits : 3, : 0, more : 30; };
struct __attribute__((packed)) tight { char c; int i; };
union either { char c[5]; int i; };
int exact_sizes(int a, int b) {
  char text[] = "ab\n" "\x41\101é";
  int grid[][3] = { 1, 2, 3, { 4 }, [3] = { 5 } };
  return sizeof(struct padded) + 100 * sizeof(struct tight) + 1000 * sizeof(union either) + sizeof text + sizeof grid +
         offsetof(struct padded, s) + _Alignof(long) + LAST + RED + '\377' + 'ab' + text[a & 7] + (int)2.9e1 +
         grid[a & 3][(b & 3) % 3] + _Generic(a + 1u, int: 1, unsigned: 2, default: 3) + 010 + 0b11;
}

struct flags { unsigned small : 2; int sign : 3; _Bool set : 1; };
int exact_bit_fields(int a, int b) {
  struct flags f = { a, b, a };
  f.small += 3;
  f.sign--;
  return f.small - 3 < 0 ? f.sign * 10 + f.set : f.small;
}

int exact_volatile_counter(int a, int b) {
  for (volatile int i = 0; i < a; i++) b++;
  return b;
}

int within_floats(int a, int b) {
  double x = a * 0.5;
  for (int i = 0; i < 4; i++) if (x > i) b++;
  return b;
}

int exact_packing(int a, int b) {
  uint8_t high = a * 40, low = b;
  int32_t word = high << 24 | low;
  return word < 0 ? 1 : 2;
}
