- id: sitret-lint
  name: sitret lint
  description: Checks control firmware against the rules that soft-error recovery relies on.
  entry: sitret lint
  language: system
  files: (\.rs|sitret\.toml)$
  pass_filenames: false
