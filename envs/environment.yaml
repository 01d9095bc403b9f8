# conda env create --file envs/environment.yaml && conda activate tfclusters
# In the checkout, `snakemake --cores 2` then runs as it is, and `pip install --no-deps .` adds the tfclusters command.
name: tfclusters
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11,<3.14 # for which every pinned package has wheels
  - pip
  - pip:
      - -r requirements.txt
