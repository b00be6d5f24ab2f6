"""The compiled physics. Only + − × ÷ √ in a fixed order, so every machine gives the same bits."""
