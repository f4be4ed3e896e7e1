"""`sigfit.profile`: from variant files to what is going on in each patient."""
