# Both look at the whole project, as a change to a header or a callee reaches functions in other files.
- id: costdist-check
  name: costdist check
  description: Check the cost budgets of C functions
  entry: costdist check
  language: system
  files: \.([ch]|csv|toml)$
  pass_filenames: false
- id: costdist-diff
  name: costdist diff
  description: Say which C functions this commit makes dearer or cheaper
  entry: costdist diff HEAD
  language: system
  files: \.([ch]|csv|toml)$
  pass_filenames: false
  verbose: true
