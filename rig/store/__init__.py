"""The run folder: the journal that is the record, and the HDF5 file that is made from it."""
