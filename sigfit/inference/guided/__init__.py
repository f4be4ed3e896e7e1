"""Finding what a catalogue lacks, under the misfit of real tumours."""
