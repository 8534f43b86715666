"""Optional tumour sizes become changes from baseline. They are read last, so they cannot alter the trial."""
