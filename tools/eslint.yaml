extends: eslint:recommended
env: {browser: true, es6: true}
parserOptions: {ecmaVersion: 2019}
rules:
  eqeqeq: error
  prefer-const: error
  max-len: [error, 120]
  require-atomic-updates: off   # it takes any assignment after an await for a race
