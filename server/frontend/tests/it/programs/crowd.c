/* So many calls of unseen code, with so much in their reach, that the analysis gives up locals. */
void outside_keep(int *p);
void outside_tick(void);
int shared;

#define EIGHT(x) x x x x x x x x
#define LEND { int lent = n; outside_keep(&lent); outside_keep(0); }

static void busy(int n) { EIGHT(EIGHT(LEND)) }
static int count(int n) { int r = 0; for (int i = 0; i < n && i < 20; i++) r++; return r; }
static void set(int *p, int n) { *p = n; }
static int ticked(void) { int before = shared; outside_tick(); return before; }

int exact_own_values(int a, int b) { int n; set(&n, a); busy(b); return count(n) + b; }

int within_lent_values(int a, int b) {
  int x, y, z, w, *p = a > 2 ? &z : &w;
  busy(a);
  set(&x, a), set(&y, b), set(&z, 1), set(&w, 2), set(p, 7);
  outside_keep(&y);
  shared = a;
  a = ticked();
  outside_keep(0);
  return count(x) + count(y) + count(z) + count(w) + count(a) + count(shared) + (p == &z) + (&z == &w);
}
