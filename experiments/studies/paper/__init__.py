"""The case study of Afrinaldi et al. (2017), doi:10.1016/j.jclepro.2016.12.033, recomputed."""
