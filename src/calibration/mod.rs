//! Offset, gain, exposure and shading.
