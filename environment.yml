# The dependencies are those of pyproject.toml, which pip reads.
name: nowcycle
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --editable .[dev]
