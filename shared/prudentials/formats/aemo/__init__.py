"""The readers of AEMO's formats: MMS reports, NEM12, aseXML and RM16."""
