"""Running a home step by step, without foresight: under a controller, or cut off from the grid."""
