#include <stdint.h>
#include <stdlib.h>
#include <string.h>

struct point { int x, y; };
struct shape { struct point corner; int sides[3]; struct point *next; struct { int depth; }; };
static const struct point ORIGIN = { .y = 2 };
static const uint8_t STEPS[2][3] = { { 1, 2, 3 }, { 4 } };
static const struct { const char *name; int weight; } WORDS[] = { { "one", 1 }, { "three", 3 } };
static int counter;
int shared, *watched;

void outside_change(int *p);
void outside_keep(int *p);
void outside_tick(void);

static struct point moved(struct point p, int by) { p.x += by; return p; }
static void grow(struct shape *s, int n) { while (n-- > 0) s->corner.y++; s->next->x = 4; }
int exact_structures(int a, int b) {
  struct point p = moved((struct point){ a, b }, 1), q = ORIGIN;
  struct shape s = { p, { 0 }, &q };
  s.depth = moved(q, b).x;
  grow(&s, a);
  p = a > 1 ? s.corner : q;
  for (int i = 0; i < p.y; i++) s.depth++;
  return p.x * 100 + s.depth;
}

int exact_array_of_structures(int a, int b) {
  struct shape all[3] = { [1].sides = { 7, 8, 9 } }, *s = all;
  for (int i = 0; i < 3; i++, s++) { s->corner.x = i + a; s->sides[i] += b; }
  s = &all[b & 1];
  return s->corner.x + s[1].sides[1] * 10 + (s - all) + (*s).sides[a & 1];
}

int exact_tables(int a, int b) {
  int r = 0;
  for (int i = 0; i < STEPS[a & 1][(b & 3) % 3]; i++) r++;
  for (const char *c = WORDS[b & 1].name; *c; c++) r += WORDS[b & 1].weight;
  return r;
}

static void swap(int *p, int *q) { int t = *p; *p = *q; *q = t; }
int exact_sort(int a, int b) {
  int v[5] = { a, 3, b, 1 };
  for (int *i = v + 1; i != v + 5; i++)
    for (int *j = i; j > v && j[-1] > *j; j--) swap(j, j - 1);
  swap(&a, &b);
  swap(&a, &a);
  return v[1] * 10 + v[3] + a;
}

int exact_two_targets(int a, int b) {
  int n = 4, m = 2, *p = 0, **pp = &p;
  if (a > 0) *pp = b > 2 ? &n : &m;
  if (p) *p += a;
  for (int i = 0; i < n; i++) m++;
  return m + (p != NULL);
}

int exact_casts(int a, int b) {
  int32_t words[8];
  char *byte = (char *)words, *end = (char *)(words + (a & 7));
  int r = 0;
  for (; byte + 2 < end; byte += 3) r++;
  return r + b + (end - byte);
}

static void add(void *context, int n) { ((struct point *)context)->y += n; }
int exact_memset(int a, int b) {
  int marks[4], copy[4];
  struct point p, q;
  memset(marks, 1, sizeof marks);
  memset(&p, 0, sizeof p);
  marks[a & 3] = b;
  add(&p, a);
  memcpy(copy, marks, sizeof copy);
  memcpy(&q, &p, sizeof q);
  return copy[1] % 1000 + q.y + q.x;
}

static void tick(void) { counter++; }
int exact_globals(int a, int b) {
  counter = a;
  while (counter < b) tick();
  return counter;
}

static int repeat(int n) { int r = 0; for (int i = 0; i < n && i < 20; i++) r++; return r; }

int within_punning(int a, int b) {
  int n = a;
  *(char *)&n = b;
  return repeat(n);
}

int within_union(int a, int b) {
  union { int i; unsigned char c[4]; struct point p; } u = { a };
  int *i = &u.i;
  u.c[0] = b;
  u.p.x += 1;
  return repeat(*i);
}

int within_passed(int a, int b) {
  outside_change(&a);
  return repeat(a) + b;
}

int within_kept(int a, int b) {
  int n;
  outside_keep(&n);
  n = a + b;
  outside_tick();
  return repeat(n);
}

int within_global(int a, int b) {
  shared = a + b;
  watched = &a;
  outside_tick();
  return repeat(shared) + repeat(a);
}

int within_integer_address(int a, int b) {
  uintptr_t address = (uintptr_t)&a;
  *(int *)address = b + 3;
  return repeat(a);
}

int within_heap(int a, int b) {
  int **box = malloc(sizeof *box);
  *box = &a;
  **box = b + 3;
  free(box);
  return repeat(a);
}

int within_copied_pointer(int a, int b) {
  int *from[2] = { &a, &a }, *to[3];
  memcpy(to, from, sizeof from);
  *to[1] = b + 3;
  return repeat(a);
}

int within_copied_bytes(int a, int b) {
  struct { int *p; } from = { &a }, to = { &b };
  for (size_t i = 0; i < sizeof to; i++) ((char *)&to)[i] = ((char *)&from)[i];
  *to.p = b + 3;
  return repeat(a);
}

int within_container(int a, int b) {
  struct point p = { a, b };
  int *y = &p.y;
  ((struct point *)((char *)y - sizeof(int)))->x = 9;
  return repeat(p.x);
}

int within_container_of_array(int a, int b) {
  struct shape s = { { a, b } };
  ((struct shape *)((char *)s.sides - sizeof s.corner))->corner.x = 9;
  return repeat(s.corner.x);
}

static int nest(int depth, int *outer) {
  int own = depth;
  if (depth > 0) nest(depth - 1, &own);
  *outer += own;
  return repeat(own);
}
int within_reentered(int a, int b) { return nest(a, &b); }

int within_partial_memset(int a, int b) {
  int v[4] = { 5, 6, 7, 8 };
  memset(v, 0, (a & 3) * sizeof(int));
  return repeat(v[b & 3]);
}

int within_copied_array_field(int a, int b) {
  struct shape s = { .sides = { a, b, 3 } }, t = { .sides = { 1, 1, 1 } };
  t = s;
  struct shape both[2] = { t, { .sides = { 2 } } };
  return repeat(t.sides[1]) + repeat(both[0].sides[0]);
}

int exact_constant_indices(int a, int b) {
  int size[3] = { a, b };
  size[2] += 2;
  for (int i = 0; i < size[0]; i++) size[1] += size[2];
  return size[1];
}
