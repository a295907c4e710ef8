// A generated C file for the editor benchmark: 50 lines and one annotation for each group of functions.

/** Each takes `k`, so that no two groups pose the same problem. @type {((k: number) => string)[]} */
const kernels = [
  (k) => `for (int i = 0; i < n + ${k}; i++)\n    for (int j = 0; j < n; j++) sum += data[i] * data[j];`,
  (k) => `for (int i = 0; i < n + ${k}; i++)\n    for (int j = 0; j < i; j++) sum += data[j];`,
  (k) => `for (int i = 0; i < n + ${k}; i += 4)\n    sum += LOW_BYTE(data[i]);`,
  (k) => `for (int i = 0; i < n + ${k}; i++)\n    if (i % 3 == 0) sum += data[i];`,
  (k) => `for (int i = 0; i < n + ${k} && data[i] != 0; i++)\n    sum += data[i];`,
];

/** @param {number} groups */
export function largeFile(groups) {
  const headers = ['stdint', 'stddef', 'stdbool', 'stdlib', 'string', 'stdio', 'limits', 'math'];
  const top = headers.map((name) => `#include <${name}.h>\n`).join('') + '#define LOW_BYTE(x) ((x) & 0xff)\n';
  return top + Array.from({ length: groups }, (_, k) => group(k)).join('');
}

/** @param {number} k */
function group(k) {
  return `
typedef struct {
  uint8_t *bytes;
  size_t length, capacity;
  bool failed;
} Buffer${k};

/* Makes room for that many more bytes. */
static bool reserve${k}(Buffer${k} *buffer, size_t more) {
  if (buffer->length + more <= buffer->capacity) return true;
  size_t capacity = buffer->capacity ? buffer->capacity * 2 : 64;
  uint8_t *bytes = realloc(buffer->bytes, capacity + more);
  if (bytes == NULL) {
    buffer->failed = true;
    return false;
  }
  buffer->bytes = bytes;
  buffer->capacity = capacity + more;
  return true;
}

void append${k}(Buffer${k} *buffer, const char *text) {
  size_t length = strlen(text);
  if (!reserve${k}(buffer, length)) {
    fprintf(stderr, "out of memory\\n");
    return;
  }
  memcpy(buffer->bytes + buffer->length, text, length);
  buffer->length += length;
}

static int32_t clamp${k}(int32_t value) {
  if (value > INT16_MAX) {
    return INT16_MAX;
  } else if (value < INT16_MIN) {
    return INT16_MIN;
  }
  return value;
}

// Toanalyze: kernel${k}(_, N)
//   N ~ uniform(1, n)
//   at: n = 64
int32_t kernel${k}(const int32_t *data, int n) {
  int32_t sum = 0;
  ${kernels[k % kernels.length]?.(k)}
  sum = clamp${k}(sum);
  return sum;
}
`;
}
