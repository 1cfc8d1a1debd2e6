"""The Credit Limit Procedures: regional parameters, and each company's OSL, PM, MCL and typical accrual."""
