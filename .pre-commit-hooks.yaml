- id: archdep-check
  name: archdep check
  description: Fails unless every requirement of the models is shown to hold.
  entry: archdep check
  language: python
  files: (^|/)system\.ya?ml$
