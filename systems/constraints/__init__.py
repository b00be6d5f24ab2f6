"""Contact, joints, limits and motors. Each gives rows and a force law, and solves nothing."""
