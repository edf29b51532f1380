"""Cut sets, event trees, the FMECA and the insides of submodels."""
