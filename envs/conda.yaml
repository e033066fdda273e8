# conda env create -f envs/conda.yaml && conda activate stokesweep && source envs/activate
# Conda supplies MPI and PETSc, so nothing is compiled.
name: stokesweep
channels: [conda-forge]
dependencies:
  - python=3.11
  - mpich
  - petsc=*=real*
  - petsc4py>=3.21
  - numpy<2.5
  - pip
  - pip: [--requirement packages.txt]
