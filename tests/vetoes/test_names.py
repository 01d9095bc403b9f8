from tfclusters.vetoes.names import matches
from tfclusters.vetoes.safety import ALWAYS_UNSAFE


def test_the_strain_under_any_name_may_not_veto():
    strain = "V1:Hrec_hoft_16384Hz", "V1:h_16384Hz", "G1:DER_DATA_HD_CLEAN", "G1:DER_DATA_H", "K1:DAC-STRAIN_C20"
    sources = "H1:CAL-DELTAL_EXTERNAL_DQ", "H1:OMC-DCPD_SUM_OUT_DQ", "L1:LSC-DARM_ERR", "H1-OMC_DCPD_A_OUT_DQ"
    witnesses = "H1:PEM-EX_MIC_VEA_DQ", "H1:ASC-AS_A_RF45_Q_PIT_OUT_DQ", "L1:SUS-ETMX_L3_MASTER_OUT", "V1:ENV_CEB_MIC"
    assert all(matches(name, ALWAYS_UNSAFE) for name in strain + sources)
    assert not any(matches(name, ALWAYS_UNSAFE) for name in witnesses)
