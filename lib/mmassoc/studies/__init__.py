"""What the notebooks compute beyond `solve` and `sweep`. Not part of the public interface."""
