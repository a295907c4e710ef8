// A generated project for the benchmarks: linked files that all include one large header.

import fs from 'node:fs';
import path from 'node:path';

/** For each shape of the call graph, the file that each file calls into. */
const callees = {
  none: () => undefined,
  tree: (/** @type {number} */ index) => (index > 0 ? (index - 1) >> 1 : undefined),
  'one chain': (/** @type {number} */ index) => (index > 0 ? index - 1 : undefined),
};

/**
 * Each file has an annotated function that calls into an earlier file, and one that calls nothing.
 * @param {string} folder
 * @param {{ files: number, headerLines: number, calls: keyof typeof callees }} shape
 */
export function writeProject(folder, { files, headerLines, calls }) {
  fs.mkdirSync(folder, { recursive: true });
  const indices = [...Array(files).keys()];
  fs.writeFileSync(path.join(folder, 'chip.h'), header(headerLines));
  for (const index of indices) {
    const text = source(index, callees[calls](index));
    fs.writeFileSync(path.join(folder, `file${index}.c`), text);
  }
  const entry = (/** @type {number} */ index) => ({
    directory: folder,
    file: `file${index}.c`,
    command: `gcc -c file${index}.c`,
  });
  fs.writeFileSync(path.join(folder, 'compile_commands.json'), JSON.stringify(indices.map(entry)));
}

/**
 * As a chip's vendor writes one: mostly macros, with structures and prototypes among them.
 * @param {number} lines
 */
function header(lines) {
  const block = (/** @type {number} */ index) => `typedef struct {
  volatile uint32_t control, status, data[4];
} Unit${index};
#define UNIT${index}_BASE (0x40000000u + ${index} * 0x400u)
#define UNIT${index} ((Unit${index} *)UNIT${index}_BASE)
#define UNIT${index}_ENABLE (1u << ${index % 32})
#define UNIT${index}_READY (1u << ${(index + 1) % 32})
#define UNIT${index}_WORDS ${(index % 7) + 1}
void unit${index}_start(Unit${index} *unit, uint32_t flags);
uint32_t unit${index}_read(const Unit${index} *unit, int word);
`;
  const blocks = [...Array(Math.ceil(lines / 10)).keys()].map(block);
  return `#ifndef CHIP_H\n#define CHIP_H\n#include <stdint.h>\n${blocks.join('')}#endif\n`;
}

/**
 * @param {number} index
 * @param {number | undefined} callee
 */
function source(index, callee) {
  return `#include "chip.h"
${callee === undefined ? '' : `int work${callee}(int *data, int n);\n`}
// Toanalyze: work${index}(_, N)
//   N ~ uniform(1, 64)
//   budget: max <= 1000000
int work${index}(int *data, int n) {
  int sum = ${callee === undefined ? '0' : `work${callee}(data, n)`};
  for (int i = 0; i < n + 1; i++) sum += data[i] & UNIT${index % 50}_READY;
  return sum;
}

void clear${index}(Unit${index % 50} *unit) {
  for (int i = 0; i < UNIT${index % 50}_WORDS; i++) unit->data[i & 3] = 0;
}
`;
}
