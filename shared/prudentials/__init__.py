"""The library behind the prudential monitor: rules, messages, file formats and the service runtime."""
