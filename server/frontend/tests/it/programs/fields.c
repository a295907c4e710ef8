/* Pointers that leave the field that they were made to, casts between structures, and addresses that are numbers. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct vertex { int x, y; };
struct packet { uint8_t kind; int length; };
struct message { uint8_t header[2]; short length; int *next; };
struct row { char name[4]; int used; };
struct frame { int sizes[2]; };

static void wipe(void *v, int k) { uint8_t *p = v; while (k--) *p++ = 0; }
static void fill(uint8_t *p, int k) { int i; for (i = 0; i < k; i++) p[i] = 1; }
static int add_up(const uint8_t *p, int k) { int sum = 0; while (k--) sum += *p++; return sum; }

int exact_copy_in_initialiser(int a, int b) {
  struct frame first = { { a, b } }, all[3] = { first, { { 1, 2 } }, first };
  return all[0].sizes[0] * 100 + all[1].sizes[1] * 10 + all[2].sizes[b & 1];
}

int within_long_copy_in_initialiser(int a, int b) {
  struct { int sizes[40]; } first = { { a, b } }, all[2] = { first, { { 1, 2 } } };
  return all[0].sizes[1];
}

struct vertex outside_vertex(void);
int within_unknown_in_initialiser(int a, int b) {
  struct vertex all[2] = { outside_vertex(), { a, b } };
  return all[0].y;
}

static struct frame swapped(struct frame f) { struct frame g = { { f.sizes[1], f.sizes[0] } }; return g; }
int exact_arrays_by_value(int a, int b) {
  struct frame f = { { a, b } }, all[2] = { 0 };
  all[a & 1] = f = swapped(f);
  return f.sizes[0] * 10 + all[1].sizes[1];
}

int exact_field_distance(int a, int b) {
  struct vertex mesh[8];
  struct row rows[8];
  return (&mesh[a + 1].y - &mesh[0].y) * 1000 + (rows[b + 1].name - rows[0].name) * 2 + (&mesh[1].x < &mesh[a & 1].y);
}

int exact_field_stride(int a, int b) {
  struct vertex mesh[4] = { { 1, 2 }, { a, b }, { 5, 6 }, { 7, 8 } };
  int *p, sum = 0;
  for (p = &mesh[0].y; p < &mesh[a & 3].y; p += 2) { sum += *p; p[1] = 9; }
  return sum * 10 + mesh[1].x;
}

int exact_row_stride(int a, int b) {
  struct row rows[3] = { { "ab", a }, { "cd", b }, { "ef", 3 } };
  int sum = 0;
  for (char *p = rows[0].name; p < rows[(a + 1) % 3].name; p += sizeof *rows) sum += p[1];
  return sum + (&rows[0].name[4] == rows[1].name);
}

int exact_first_field_bytes(int a, int b) { struct packet p = { 1, b }; wipe(&p.kind, a + 2); return p.length + p.kind; }
int exact_first_array_bytes(int a, int b) { struct message m = { { 1, 2 }, b }; fill(m.header, (a + 1) / 2 + 1); return m.length; }
int within_cleared_pointer(int a, int b) { struct message m = { { 1 }, 2, &a }; wipe(m.header, sizeof m); return !m.next; }
int within_read_past_field(int a, int b) { struct { uint8_t a; uint8_t b[2]; short c; } s = { 0, { 0 }, b }; return add_up(&s.a, 3) + add_up(s.b + 1, 1); }
int within_read_past_array(int a, int b) { struct message m = { { 0 }, b }; return add_up(m.header, 4); }

int exact_memset_from_field(int a, int b) {
  struct message m = { { 1, 2 }, b, &a };
  struct { int x, y, z; } s = { a, b, 3 };
  memset(m.header, 0, sizeof m);
  memset(&s.y, 0, sizeof s - sizeof s.x);
  return m.length + !m.next + s.x * 10 + s.y + s.z;
}

int exact_memset_before_bytes(int a, int b) { struct vertex v[2]; memset(v, 0, sizeof v); fill((uint8_t *)v, a + 1); return v[0].y; }
int within_memset_past_array(int a, int b) { struct message m = { { 1 }, b }; memset(m.header, 0, a & 4); return m.length; }
int within_memset_of_fields(int a, int b) { struct vertex v[2] = { { 1, 2 }, { a, b } }; memset(&v[0].x, 0, 8); return v[1].x * 10 + v[0].y; }
int within_memset_past_union(int a, int b) { struct { union { int i; char c[4]; } u; int n; } s = { { 1 }, b }; memset(s.u.c, 0, sizeof s); return s.n; }
int exact_memcpy_of_element(int a, int b) { struct vertex v[2] = { { 1, 2 } }, w = { a, b }; memcpy(&v[a & 1], &w, sizeof w); return v[0].y + v[1].x; }

int exact_common_start(int a, int b) {
  struct { struct vertex at; int z; } s = { { a, b }, 3 };
  struct solid { int x, y, z; } *p = (struct solid *)&s;
  p->z += p->y;
  return s.z + ((struct vertex *)&s.at.y)->y;
}

int exact_container(int a, int b) {
  struct packet all[2] = { { 1, a }, { 2, b } };
  int *length = &all[a & 1].length;
  ((struct packet *)((char *)length - offsetof(struct packet, length)))->kind = 9;
  return all[0].kind * 10 + all[1].kind;
}

struct tagged { uint8_t tag, rest[2]; };
static void retag(void *rest) { ((struct tagged *)((char *)rest - offsetof(struct tagged, rest)))->tag += 20; }
int exact_container_of_bytes(int a, int b) { struct tagged t = { a }; retag(t.rest); return t.tag; }
int within_cast_before_array(int a, int b) { struct tagged t = { a }; ((struct row *)(t.rest - 1))->name[0] = 9; return t.tag; }

static int span(const int *p, int n) { const int *end = p + n; int r = 0; for (; p < end; p++) r++; return r; }
int exact_fixed_addresses(int a, int b) {
  const char *flash = (const char *)0;
  return span(0, a + 1) + span((void *)0, b + 1) * 10 + span((int *)4096, a) * 100 + ((char *)64 - (flash + b + 1)) + !(flash + a + 1);
}

static int emit(char *out, int n) { int r = 0; while (n-- > 0) { if (out) *out++ = 0; else r++; } return r; }
int exact_optional_output(int a, int b) { char text[8]; return emit(NULL, a) + emit(text, b); }
