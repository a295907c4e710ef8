/* Plain loops in the place of the C library, for a compiler that comes without one. */

#define PLAIN __attribute__((weak, noinline))
typedef __SIZE_TYPE__ Size;
typedef unsigned char Byte;

PLAIN void *memcpy(void *to, const void *from, Size size) {
  Byte *a = to;
  const Byte *b = from;
  while (size--) *a++ = *b++;
  return to;
}

PLAIN void *memmove(void *to, const void *from, Size size) {
  Byte *a = to;
  const Byte *b = from;
  if (a < b)
    while (size--) *a++ = *b++;
  else
    while (size--) a[size] = b[size];
  return to;
}

PLAIN void *memset(void *to, int byte, Size size) {
  Byte *a = to;
  while (size--) *a++ = byte;
  return to;
}

PLAIN int memcmp(const void *left, const void *right, Size size) {
  const Byte *a = left, *b = right;
  for (; size--; a++, b++)
    if (*a != *b) return *a - *b;
  return 0;
}

PLAIN void *memchr(const void *from, int byte, Size size) {
  const Byte *a = from;
  for (; size--; a++)
    if (*a == (Byte)byte) return (void *)a;
  return 0;
}

PLAIN Size strlen(const char *text) {
  const char *end = text;
  while (*end) end++;
  return end - text;
}

PLAIN int strncmp(const char *a, const char *b, Size size) {
  for (; size--; a++, b++)
    if (*a != *b || !*a) return (Byte)*a - (Byte)*b;
  return 0;
}

PLAIN int strcmp(const char *a, const char *b) {
  while (*a && *a == *b) a++, b++;
  return (Byte)*a - (Byte)*b;
}

PLAIN char *strcpy(char *to, const char *from) {
  char *a = to;
  while ((*a++ = *from++)) {}
  return to;
}

PLAIN char *strncpy(char *to, const char *from, Size size) {
  char *a = to;
  while (size--) from += (*a++ = *from) != 0;
  return to;
}

PLAIN char *strchr(const char *text, int c) {
  for (; *text != (char)c; text++)
    if (!*text) return 0;
  return (char *)text;
}

#define WITHIN(low, high) ((unsigned)c - (low) <= (unsigned)(high) - (low))
PLAIN int isdigit(int c) { return WITHIN('0', '9'); }
PLAIN int isupper(int c) { return WITHIN('A', 'Z'); }
PLAIN int islower(int c) { return WITHIN('a', 'z'); }
PLAIN int isalpha(int c) { return WITHIN('A', 'Z') | WITHIN('a', 'z'); }
PLAIN int isalnum(int c) { return WITHIN('A', 'Z') | WITHIN('a', 'z') | WITHIN('0', '9'); }
PLAIN int isxdigit(int c) { return WITHIN('A', 'F') | WITHIN('a', 'f') | WITHIN('0', '9'); }
PLAIN int isspace(int c) { return WITHIN('\t', '\r') | (c == ' '); }
PLAIN int isprint(int c) { return WITHIN(' ', '~'); }
PLAIN int tolower(int c) { return c + (WITHIN('A', 'Z') << 5); }
PLAIN int toupper(int c) { return c - (WITHIN('a', 'z') << 5); }
PLAIN int abs(int value) { return value < 0 ? -value : value; }
