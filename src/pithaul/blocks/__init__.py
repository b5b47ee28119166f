"""From a block model to its pit, mining trees and clusters. Knows no roads."""
